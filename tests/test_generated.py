import runpy
from pathlib import Path


def test_generated_files_are_current(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "scripts")
    generator = runpy.run_path(str(Path(__file__).parent.parent / "scripts" / "generate.py"))
    for path, text in generator["generated"]().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale. Run: python scripts/generate.py"
