import pytest
from procedures.toy import advise, ending, project

import hakejax

CODE = """\
import jax.numpy as jnp
import hakejax


def share(observations, rate):
    return rate * jnp.nanmean(observations.recent("a", 2))


class Remembering(hakejax.Procedure):
    rate: float

    def init(self, observations):
        return observations.between("a", 2000, 2001).mean()

    def step(self, state, observations):
        level = observations.recent("a", 1)[0] / state
        return state, hakejax.Advice(self.rate * level, {"level": level})


def branching(observations, rate):
    return rate if observations.previous_tac > 1 else 0


def careless(observations, rate):
    return rate * observations.index("a").mean()
"""


def written(folder, name, **limits):
    (folder / "rules.py").write_text(CODE)
    return {"rule": "python", "code": f"rules.py:{name}", "controls": {"rate": 40}} | limits


def test_a_function_takes_the_usual_limits(tmp_path):
    summary = advise(tmp_path, written(tmp_path, "share", max_increase=0.1), a=ending(2, 4)).summary
    assert (summary["steps"]["rule_tac"], summary["tac"]) == pytest.approx((120, 110))


def test_a_class_keeps_state_and_shows_its_steps(tmp_path):
    summary = advise(tmp_path, written(tmp_path, "Remembering"), a=ending(2, 4)).summary
    assert (summary["steps"]["level"], summary["tac"]) == pytest.approx((4, 160))


def test_a_fault_names_the_line_and_the_fix(tmp_path):
    with pytest.raises(hakejax.InputError, match=r"(?s)rules.py, line 21.*jnp.where"):
        advise(tmp_path, written(tmp_path, "branching"))


def test_limits_do_not_hide_a_rule_that_gives_no_number(tmp_path):
    result = advise(tmp_path, written(tmp_path, "careless", fixed={"2010": 5}))
    assert (result.summary["tac"], result.ok) == (None, False)


def test_checking_runs_no_code(tmp_path):
    procedure = written(tmp_path, "share")
    (tmp_path / "rules.py").write_text(f"{CODE}\nraise SystemExit\n")
    assert hakejax.check(project(tmp_path, procedure))["procedures"] == ["tested"]
