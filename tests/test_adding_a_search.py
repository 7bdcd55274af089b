import re
import sys
import textwrap
import types
from pathlib import Path

from dfopt.core.engine import Engine
from dfopt.core.methods.direct_search.searches import SEARCHES
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings


def test_the_search_in_the_architecture_page_works(monkeypatch):
    page = (Path(__file__).parent.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    module = types.ModuleType("dfopt.core.methods.direct_search.searches.jump")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(textwrap.dedent(re.search("```python\n(.*?)```", page, re.DOTALL)[1]), vars(module))
    monkeypatch.setitem(SEARCHES, "jump", "jump:JumpSearch")
    settings = Settings(algorithm="mads").model_copy(update={"searches": ["jump"]})
    engine, origins = Engine(PlainProblemSpec(x0=[0.0]).problem(), settings), set()
    for _ in range(15):
        trial = engine.ask()
        origins.add(trial.origin)
        engine.tell(trial, Outcome((abs(trial.x[0]),)))
    assert "jump" in origins
