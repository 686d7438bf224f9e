"""Which triangle each pixel shows. Once that is found, each further field takes a few milliseconds to paint."""

import numpy as np

from pipeline.arrays import Array, runs

_AT_ONCE = 400_000  # pixels that are tried together


class Raster:
    def __init__(self, points: Array, triangles: Array, window: Array, pixels: int) -> None:
        """`points` are (point, 2) on the page, or (point, 3) with the height above it, where triangles overlap."""
        low, extent = window[0], window[1] - window[0]
        self.width, self.height = np.maximum(np.rint(pixels * extent / extent.max()), 8).astype(int)
        # Pixel centres lie at whole numbers.
        x, y = ((points[:, :2] - low) / extent * [self.width, self.height] - 0.5).T[:, triangles.T]
        left, right = np.ceil(x.min(axis=0)).clip(0), np.floor(x.max(axis=0)).clip(max=self.width - 1)
        bottom, top = np.ceil(y.min(axis=0)).clip(0), np.floor(y.max(axis=0)).clip(max=self.height - 1)
        areas = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])
        columns = (right - left + 1).clip(0).astype(int)
        counts = columns * (top - bottom + 1).clip(0).astype(int) * (np.abs(areas) > 1e-12)
        self._shown, depths = np.full(self.width * self.height, -1), np.full(self.width * self.height, -np.inf)
        self._shares = np.zeros((3, len(depths)), dtype=np.float32)
        for batch in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(np.cumsum(counts) // _AT_ONCE)) + 1):
            t = np.repeat(batch, counts[batch])
            row, column = np.divmod(runs(0, counts[batch]), columns[t])
            at_x, at_y = left[t] + column, bottom[t] + row
            dx, dy = x[:, t] - at_x, y[:, t] - at_y
            shares = (dx[[1, 2, 0]] * dy[[2, 0, 1]] - dx[[2, 0, 1]] * dy[[1, 2, 0]]) / areas[t]
            inside = np.flatnonzero(shares.min(axis=0) > -1e-9)
            t, shares, pixel = t[inside], shares[:, inside], (at_y * self.width + at_x)[inside].astype(int)
            if points.shape[1] > 2:
                heights = np.sum(shares * points[triangles[t].T, 2], axis=0)
                np.maximum.at(depths, pixel, heights)
                t, shares, pixel = (values[..., heights >= depths[pixel]] for values in (t, shares, pixel))
            self._shown[pixel], self._shares[:, pixel] = t, shares
        self.covered = np.flatnonzero(self._shown >= 0)  # pixels, row by row from the bottom
        self.triangles, self.depths = self._shown[self.covered], depths.reshape(self.height, self.width)
        self._corners, self._shares = triangles[self.triangles].T.copy(), self._shares[:, self.covered]

    def values(self, at_points: Array) -> Array:
        """At the covered pixels."""
        return np.einsum("kp,kp->p", self._shares, at_points.astype(np.float32).take(self._corners))

    def image(self, colours: Array) -> Array:
        """White, with (pixel, 4) bytes at the covered pixels. Its first row is the top."""
        image = np.full(self.width * self.height, 2**32 - 1, dtype=np.uint32)
        image[self.covered] = np.ascontiguousarray(colours).view(np.uint32)[:, 0]
        return image.view(np.uint8).reshape(self.height, self.width, 4)[::-1]
