import runpy
from pathlib import Path


def test_the_page_follows_the_table():
    script = runpy.run_path(str(Path(__file__).parents[4] / "scripts" / "nomad_keywords.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run scripts/nomad_keywords.py"
