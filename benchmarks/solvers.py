"""How do the solvers compare with SciPy and pycaputo, and how does their cost grow?

Name "scipy", "pycaputo", "size" or "growth" as arguments to run only those. All times are CPU times. Error
against time is drawn in build/bench/solvers.png. "growth" takes over twenty minutes: tracing memory is slow.
"""

import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from pycaputo.controller import make_fixed_controller, make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode import caputo
from pycaputo.stepping import evolve
from scipy.integrate import solve_ivp

import fracmodels as fm
from fracmodels.display.style import Plot, styled

PICTURES = Path(__file__).resolve().parents[1] / "build" / "bench"
FIXED_STEP = ("pece", "trapezoid", "nsgl")
FIG_1 = fm.papers.elettreby2017.scenarios["1"].runs[0]
END = 100
GRADINGS = (2, 2.5, 3)  # exponents of pycaputo's graded mesh; at 4 its rounding errors grow


def timed(function):
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def best_times(*functions, repeats=5):
    """The least time of each function. They take turns, so that all meet the same load on the machine."""
    return np.min([[timed(function)[0] for function in functions] for _ in range(repeats)], axis=0)


def report(what, ratio, *, at_most=np.inf, at_least=0):
    target = f"at least {at_least}" if at_least else f"at most {at_most}"
    print(
        f"{what}: {ratio:.3g} ({target}: {'met' if at_least <= ratio <= at_most else 'MISSED'})", flush=True
    )


def solve_fig_1(**options):
    return FIG_1.model.solve((0, END), FIG_1.y0, FIG_1.alpha, **options)


def against_dop853(run, end):
    """The times of `model.solve` and of a plain function, as multiples of DOP853's at α = 1."""
    span, rhs = (0, end), run.model.rhs
    *ours, peer = best_times(
        lambda: run.model.solve(span, run.y0, run.alpha),
        lambda: fm.solve(rhs, span, run.y0, run.alpha),
        lambda: solve_ivp(rhs, span, run.y0, "DOP853", rtol=1e-10, atol=1e-12),
    )
    return np.array(ours) / peer


def scipy():
    ratios = {f"Elettreby's Fig. 1 to t = {END}": against_dop853(FIG_1, END)}
    for key in fm.papers.keys():
        runs = [run for scenario in fm.papers.get(key).scenarios.values() for run in scenario.runs]
        ratios[f"{key}, worst figure"] = np.max([against_dop853(run, run.t_end) for run in runs], axis=0)
    for what, (model, plain) in ratios.items():
        report(f"{what}: model.solve / DOP853", model, at_most=2)
        report(f"{what}: plain function / DOP853", plain, at_most=5)


def solve_by_pycaputo(method, steps, grading=None):
    if grading:
        control = make_graded_controller(tstart=0, tfinal=END, nsteps=steps, r=grading)
    else:
        control = make_fixed_controller(END / steps, tstart=0, tfinal=END)
    shared = {
        "ds": (CaputoDerivative(FIG_1.alpha),) * 3,
        "control": control,
        "source": FIG_1.model.rhs,
        "y0": (np.array(FIG_1.y0),),
    }
    if method == "pece":
        scheme = caputo.PECE(corrector_iterations=1, **shared)
    else:
        scheme = caputo.Trapezoidal(source_jac=FIG_1.model.jac, **shared)
    events = [e for e in evolve(scheme, dtinit=control.dtinit) if isinstance(e, StepCompleted)]
    t, y = [event.t for event in events], np.transpose([event.y for event in events])
    return fm.Solution.from_grid(t, y, alpha=FIG_1.alpha, method=method)


def cost_and_error(solver, reference):
    seconds, sol = timed(solver)
    if seconds < 2:
        seconds = best_times(solver, repeats=int(np.clip(1 / seconds, 3, 50)))[0]
    t = np.minimum(sol.t, END)
    if sol.method == "collocation":  # its few steps would flatter it
        t = np.union1d(t, np.linspace(0, END, 2001))
    return seconds, np.abs(sol(t) - reference(t)).max()


def refine(solver, reference, goal=1e-5, most_steps=32_000):
    """Cost and error as the steps double, until the error is below the goal or rises."""
    points, steps = [], 500  # with fewer, the explicit schemes are unstable
    while steps <= most_steps and (len(points) < 2 or points[-2][1] > points[-1][1] > goal):
        points.append(cost_and_error(partial(solver, steps), reference))
        steps *= 2
    return np.array(points)


def time_to_reach(points, goal=1e-5):
    """Read off the line through the last two points, on logarithmic axes. Infinite if the error rises."""
    seconds, errors = np.log(points[-2:].T)
    if errors[1] >= errors[0]:
        return np.inf
    return np.exp(np.polyval(np.polyfit(errors, seconds, 1), np.log(goal)))


@styled
def draw(curves):
    plot = Plot(figsize=(7.5, 4))
    ax = plot.add_subplot(xscale="log", yscale="log", xlabel="CPU time (s)", ylabel="largest error")
    for position, (label, points) in enumerate(curves.items()):
        line = "--" if label.startswith("pycaputo") else "-"
        ax.plot(*points.T, line, marker="os^Dv<>P"[position], markersize=4, label=label)
    ax.set_title(f"Elettreby's Fig. 1 set, α = {FIG_1.alpha}, to t = {END}")
    plot.legend(loc="outside right center")
    return plot


def time_in_model():
    """The time of the default method's calls to the right side and Jacobian, replayed without the solver."""
    calls = []

    def recorded(function):
        def call(t, y):
            calls.append(partial(function, t, y.copy()))
            return function(t, y)

        return call

    model = FIG_1.model
    fm.solve(recorded(model.rhs), (0, END), FIG_1.y0, FIG_1.alpha, jac=recorded(model.jac), vectorized=True)
    return best_times(lambda: [call() for call in calls], repeats=20)[0]


def pycaputo():
    reference = solve_fig_1(rtol=1e-14, atol=1e-16)
    tolerances = [partial(solve_fig_1, rtol=rtol, atol=rtol / 100) for rtol in np.geomspace(1e-2, 1e-12, 6)]
    curves = {"collocation": np.array([cost_and_error(solver, reference) for solver in tolerances])}
    for method in FIXED_STEP:
        curves[method] = refine(lambda n, m=method: solve_fig_1(method=m, step=END / n), reference, goal=0)
    peers = {}
    for method in ("pece", "trapezoid"):
        runs = {
            grading: refine(partial(solve_by_pycaputo, method, grading=grading), reference, most_steps=16_000)
            for grading in (None, *GRADINGS)
        }
        best = min(GRADINGS, key=lambda grading, runs=runs: time_to_reach(runs[grading]))
        peers |= {f"pycaputo {method}": runs[None], f"pycaputo {method}, graded {best}": runs[best]}
    PICTURES.mkdir(parents=True, exist_ok=True)
    draw(curves | peers).savefig(PICTURES / "solvers.png")

    seconds, error = cost_and_error(solve_fig_1, reference)
    print(f"default method: error {error:.1e} in {seconds * 1000:.1f} ms")
    print(f"  of which in the model's own functions: {time_in_model() * 1000:.1f} ms")
    for label, points in peers.items():
        needed = time_to_reach(points)
        report(f"{label} to an error of 1e-5 ({needed:.2g} s) / default", needed / seconds, at_least=500)
    ours = best_times(partial(solve_fig_1, method="pece", step=END / 20_000), repeats=3)[0]
    peer, _ = timed(partial(solve_by_pycaputo, "pece", 20_000))
    report(f"20,000 steps: pycaputo's pece / ours ({ours:.2g} s)", peer / ours, at_least=30)


def size():
    """Logistic growth with diffusion along a line of patches, as a plain function."""
    for n in (10, 30, 100, 300):
        spread = 0.01 * n**2 * (np.eye(n, k=1) - 2 * np.eye(n) + np.eye(n, k=-1))
        y0 = 0.5 * np.exp(-20 * np.linspace(0, 1, n) ** 2)
        solver = partial(fm.solve, lambda t, y, spread=spread: spread @ y + y * (1 - y), (0, 20), y0, 0.8)
        print(f"{n} equations: {best_times(solver, repeats=3)[0]:.2g} s", flush=True)


def peak_memory(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth():
    cycle = fm.Model({"x": "x*(1 - x/4) - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.4*y"})
    short, long = best_times(*(partial(cycle.solve, (0, end), [1, 1], 0.98) for end in (1e3, 1e4)), repeats=3)
    report("limit cycle, horizon 1e4 / 1e3: time", long / short, at_most=12)
    for method in FIXED_STEP:
        few, many = (
            partial(fm.solve, lambda t, y: -y, (0, 100), [1], 0.8, method=method, step=100 / steps)
            for steps in (1e5, 1e6)
        )
        report(f"{method}, 1e6 / 1e5 steps: time", timed(many)[0] / timed(few)[0], at_most=15)
        report(f"{method}, 1e6 / 1e5 steps: memory", peak_memory(many) / peak_memory(few), at_most=11)


if __name__ == "__main__":
    for section in (scipy, pycaputo, size, growth):
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
