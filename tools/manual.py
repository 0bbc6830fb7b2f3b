"""MkDocs hooks: the pages of the manual that are made from other files."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import greens
import mtinv

ROOT = Path(__file__).parents[1]
_CONFIGS = ("defaults", "common")
_STYLE = """
.wy-nav-content { max-width: 960px; }
.wy-table-responsive table td, .rst-content table code { white-space: normal; }
"""


def _reference() -> str:
    lines = ["# Reference"]
    for package in (mtinv, greens):
        lines.append(f"## {package.__name__}")
        lines += [f"::: {package.__name__}.{name}" for name in package.__all__]
    return "\n\n".join(lines)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    defaults, common = ((ROOT / "configs" / f"{name}.toml").read_text("utf-8") for name in _CONFIGS)
    pages = {
        "index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "]("),
        "defaults.md": f"# Default settings\n\n## Common\n\n```toml\n{common}```\n\n"
        f"## All\n\n```toml\n{defaults}```\n",
        "reference.md": _reference(),
        "manual.css": _STYLE,
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for name in _CONFIGS:
        markdown = markdown.replace(f"](../configs/{name}.toml)", "](defaults.md)")
    return markdown
