"""The results of a linear transient, found for a batch of steps at once."""

import numpy as np

from pipeline.analysis.excitation import Excitation
from pipeline.analysis.job import Job
from pipeline.analysis.motion import Instant, Motion
from pipeline.analysis.time_log import TimeLog
from pipeline.analysis.water_motion import WaterEnergy, WaterMotion
from pipeline.arrays import Array
from pipeline.errors import NoSolution
from pipeline.review.accuracy import estimate_error
from pipeline.review.overshoot import first_range
from pipeline.review.validity import faults
from pipeline.runtime.notices import warn
from pipeline.solution.fields import Fields, one_state
from pipeline.solution.records import TransientResult


class Recorder:
    def __init__(self, job: Job, motion: Motion, excitation: Excitation, steps: int, frames: int) -> None:
        self._job, self._motion, self._excitation = job, motion, excitation
        self._log = TimeLog(job, steps, frames)
        self._waiting: list[Instant] = []
        self._last: Array | None = None
        self._water = WaterEnergy(motion) if isinstance(motion, WaterMotion) else None
        self._energy = dict.fromkeys(("kinetic", "strain", "damping", "work"), 0.0)
        self._fullest = (-np.inf, 0.0, np.zeros(0))  # the energy, time and unknowns of the most strained step
        self.first_range = (0.0, 0.0)  # of a scalar field at t = 0
        self.modal_damping: tuple[Array, Array] | None = None  # M φ and 2 ζ ω, in place of Rayleigh's

    def add(self, instant: Instant) -> None:
        self._waiting.append(instant)
        if len(self._waiting) == self._log.room:
            self._flush()

    def _flush(self) -> None:
        job, model, excitation = self._job, self._job.model, self._excitation
        states: Array = np.array([(*state.motion, force) for state, force in self._waiting]).swapaxes(0, 1)
        steps = self._log.count + np.arange(len(self._waiting))
        self._waiting = []
        times = steps * self._motion.dt
        if not np.abs(states[0]).max() < 1e100:
            raise NoSolution(
                f"the response has grown without bound by t = {times[-1]:g}. Shorten `dt`, or check the signs."
            )
        constraints, (u, v, a) = job.system.constraints, states[:3]
        if constraints.transform is not None:
            u, v, a = map(constraints.expand, (u, v, a))
        if model.supports.moves:
            u, v, a = np.stack([excitation.imposed(time) for time in times], axis=1) + (u, v, a)
        fields = model.fields(u, [excitation.loading(time) for time in times])
        external = np.array([excitation.external(time) for time in times])
        residual = excitation.resisted_where_held(u, v, a) - external
        job.system.require_no_load_on_idle(external)
        probes = job.probes.read(fields)
        if steps[0] == 0 and model.is_first_order:
            # A sudden boundary value is a jump, which the shape functions would overshoot.
            self.first_range = first_range(model, u[0])
            for field in (fields["u"], probes["u"]):
                field[0] = field[0].clip(*self.first_range)
        energy = self._balance(states)
        if energy["strain"].max() >= self._fullest[0]:
            row = int(energy["strain"].argmax())
            self._fullest = (energy["strain"][row], times[row], u[row].copy())
        self._log.add(times, fields, {"probe": probes, "reaction": self._log.reactions(residual, u)}, energy)

    def _balance(self, states: Array) -> Fields:
        """Stored energies, and the trapezoidal sums of the work of damping and of the loads."""
        motion, first = self._motion, self._last is None
        u, v, _, force = np.concatenate([states[:, :1] if self._last is None else self._last, states], axis=1)
        self._last = states[:, -1:].copy()
        of_water = [0.0] * 4 if self._water is None else self._water.of_steps(u, force, first)
        if isinstance(motion, WaterMotion):  # what is left is the body's
            u, v = u * ~motion.is_pressure, v * ~motion.is_pressure

        def dot(left: Array, right: Array) -> Array:
            return np.einsum("mn,mn->m", left, right)

        def means(values: Array) -> Array:
            return (values[1:] + values[:-1]) / 2

        change, elastic = np.diff(u, axis=0), motion.times_stiffness(u)
        if self._job.model.is_first_order:  # the same balance for ½ u M u, which diffusion dissipates
            stored = np.zeros(len(change)), dot(u[1:], motion.times_mass(u[1:])) / 2
            lost, change = motion.dt * dot(means(u), means(elastic)), motion.dt * means(u)
            lost[:first], change[:first] = 0, 0
        else:
            momentum, speed = motion.times_mass(v), means(v)
            stored = dot(v[1:], momentum[1:]) / 2, dot(u[1:], elastic[1:]) / 2
            lost = motion.on_mass * (dot(change, momentum[1:]) + dot(change, momentum[:-1])) / 2
            lost += motion.on_stiffness * dot(speed, np.diff(elastic, axis=0))
            if self.modal_damping:
                pushed, rates = self.modal_damping
                lost = (change @ pushed.T * (speed @ pushed.T)) @ rates
        work = (dot(change, force[1:]) + dot(change, force[:-1])) / 2
        energy = {"kinetic": stored[0] + of_water[0], "strain": stored[1] + of_water[1]}
        lost, work = lost + of_water[2], work + of_water[3]
        energy |= {name: self._energy[name] + np.cumsum(part) for name, part in (("damping", lost), ("work", work))}
        self._energy = {name: float(values[-1]) for name, values in energy.items()}
        return energy

    def finish(self, scheme: str) -> TransientResult:
        if self._waiting:
            self._flush()
        model = self._job.model
        _, time, u = self._fullest
        loading = self._excitation.loading(time)
        fullest = one_state(model.fields(u[None], [loading]), 0)
        estimate = estimate_error(model, u, loading, fullest)
        for fault in faults(model, u, fullest):
            warn(f"at t = {time:.4g} {fault.text}.")
        return self._log.finish(scheme, self._motion.dt, estimate, loading)
