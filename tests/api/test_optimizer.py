import numpy as np
import pytest

import dfopt


def bowl(x):
    return float(np.sum((x - [1, 2]) ** 2))


@pytest.mark.parametrize("options", [{"max_evaluations": 40}, {"algorithm": "cs", "min_frame_size": 0.01}])
def test_ask_and_tell_repeats_minimize(options):
    optimizer = dfopt.Optimizer([0, 0], **options)
    while not optimizer.done:
        x = optimizer.ask()
        optimizer.tell(x, bowl(x))
    ours, theirs = optimizer.result, dfopt.minimize(bowl, [0, 0], **options)
    assert (ours.x.tolist(), ours.nfev, ours.stop_reason) == (theirs.x.tolist(), theirs.nfev, theirs.stop_reason)
    assert optimizer.ask() is None


@pytest.mark.parametrize("schedule", ["async", "sync"])
def test_pending_points_may_be_told_in_any_order(schedule):
    optimizer = dfopt.Optimizer([0, 0], workers=4, max_evaluations=41, schedule=schedule)
    seen = set()
    while not optimizer.done:
        points = [x for _ in range(4) if (x := optimizer.ask()) is not None]
        assert not optimizer.done
        for x in reversed(points):
            seen.add(tuple(x))
            optimizer.tell(list(x), (bowl(x), [x[0] - 5]))
    assert len(seen) == optimizer.result.nfev == 41
    assert optimizer.result.fun == min(bowl(np.array(x)) for x in seen if x[0] <= 5)


def test_a_failure_is_told_as_none_and_a_point_only_once():
    optimizer = dfopt.Optimizer(variables={"metal": {"choices": ["iron", "tin"]}, "size": {"start": 2}})
    x = optimizer.ask()
    assert x.tolist() == ["iron", 2]
    optimizer.tell(x, None)
    assert (optimizer.result.nfailed, optimizer.result.success, optimizer.result.stop_reason) == (1, False, None)
    with pytest.raises(ValueError, match="not pending"):
        optimizer.tell(x, 1)


def test_a_point_that_was_not_asked_for_is_built_on():
    optimizer = dfopt.Optimizer([0, 0], bounds=[(-9, 9)] * 2, max_evaluations=6)
    optimizer.tell([0, 0], 50.0)
    optimizer.tell([5, 5], -1.0)
    with pytest.raises(ValueError, match="outside the bounds"):
        optimizer.tell([10, 0], -9.0)
    asked = []
    while not optimizer.done:
        asked.append(optimizer.ask())
        optimizer.tell(asked[-1], 0.0)
    assert optimizer.result.x.tolist() == [5, 5] and len(asked) == 4 and [0, 0] not in [x.tolist() for x in asked]


def drive(optimizer, count=10**9):
    asked = []
    while len(asked) < count and not optimizer.done:
        asked.append(optimizer.ask().tolist())
        optimizer.tell(asked[-1], bowl(np.array(asked[-1])))
    return asked


@pytest.mark.parametrize("options", [{}, {"algorithm": "mads"}, {"stochastic": True}], ids=str)
def test_a_saved_optimizer_resumes_through_the_same_points(tmp_path, options):
    options |= {"x0": [0, 0], "max_evaluations": 24}
    whole, parts = dfopt.Optimizer(**options), []
    for _ in range(4):
        with dfopt.Optimizer(**options, out=tmp_path) as optimizer:
            parts += drive(optimizer, 7)
            optimizer.ask()  # and never told
    assert parts == drive(whole)
    assert dfopt.load(tmp_path).fun == whole.result.fun == dfopt.Optimizer(**options, out=tmp_path).result.fun
    assert dfopt.load(tmp_path).stop_reason == "max_evaluations"


def test_a_point_from_an_earlier_process_and_ones_own_are_told_and_kept(tmp_path):
    options = {"x0": [0, 0], "max_evaluations": 6, "workers": 2, "out": tmp_path}
    with dfopt.Optimizer(**options) as optimizer:
        first, second = optimizer.ask(), optimizer.ask()
    with dfopt.Optimizer(**options, seed=3) as optimizer:
        optimizer.tell(second, 4.0)
        optimizer.tell([1, 2], 0.0)
    optimizer = dfopt.Optimizer(**options, seed=3)
    asked = drive(optimizer)
    assert asked[0] == first.tolist() and len(asked) == 4 and second.tolist() not in asked
    assert optimizer.result.x.tolist() == [1, 2] and sorted(optimizer.result.history["trial"]) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("way", ["done", "closed", "collected"])
def test_it_holds_its_directory_until_it_is(tmp_path, way):
    options = {"x0": [0, 0], "max_evaluations": 2, "out": tmp_path}
    optimizer = dfopt.Optimizer(**options)
    drive(optimizer, 1)
    with pytest.raises(RuntimeError, match="another dfopt"):
        dfopt.Optimizer(**options)
    if way == "done":
        optimizer.tell(optimizer.ask(), 1.0)
    elif way == "closed":
        optimizer.close()
    else:
        del optimizer
    assert dfopt.minimize(bowl, **options).nfev == 2


def test_a_warm_start_is_built_on_and_not_charged(tmp_path):
    earlier = dfopt.minimize(bowl, [0, 0], max_evaluations=12, out=tmp_path)
    optimizer = dfopt.Optimizer([0, 0], max_evaluations=3, warm_start=tmp_path)
    assert (optimizer.result.fun, optimizer.result.nfev) == (earlier.fun, 0)
    known = list(zip(earlier.history["x1"], earlier.history["x2"], strict=True))
    assert len(asked := drive(optimizer)) == 3 and not set(map(tuple, asked)) & set(known)
