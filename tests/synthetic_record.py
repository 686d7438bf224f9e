"""Makes geometry/earthquake.csv: `python tests/synthetic_record.py > geometry/earthquake.csv`."""

import numpy as np


def record_text():
    """Sines with a Kanai-Tajimi spectrum and phases from the golden ratio, under a rising and fading envelope."""
    time, frequency = np.arange(1001) * 0.01, np.arange(4, 161) / 8
    ratio = (frequency / 2.5) ** 2
    power = (1 + 1.44 * ratio) / ((1 - ratio) ** 2 + 1.44 * ratio)
    phase = np.pi * (1 + 5**0.5) * np.arange(len(frequency)) ** 2
    wave = np.sin(2 * np.pi * np.outer(time, frequency) + phase) @ np.sqrt(power)
    wave *= np.minimum(time / 1.5, 1) ** 2 * np.exp(-0.7 * (time - 5).clip(0))
    rows = (f"{t:.2f},{round(a, 5) + 0.0:.5f}\n" for t, a in zip(time, 0.2 * wave / np.abs(wave).max(), strict=True))
    return (
        "# A synthetic record with a peak of 0.2 g. It is no real earthquake.\ntime [s],acceleration [g]\n"
        + "".join(rows)
    )


if __name__ == "__main__":
    print(record_text(), end="")
