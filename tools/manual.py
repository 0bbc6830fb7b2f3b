"""MkDocs hooks: the pages of the manual that are made from other files, and its equations."""

import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import greens
import mtinv

ROOT = Path(__file__).parents[1]
_CONFIGS = ("defaults", "common")
_STYLE = """
.wy-nav-content { max-width: 960px; }
.wy-table-responsive table td, .rst-content table code { white-space: normal; }
.equation { overflow-x: auto; margin-bottom: 24px; padding: 4px 0; }
math { font-family: "STIX Two Math", "Cambria Math", "Latin Modern Math", "DejaVu Math TeX Gyre",
math; }
"""


def _reference() -> str:
    lines = ["# Python reference"]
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
        "python-reference.md": _reference(),
        "manual.css": _STYLE,
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for name in _CONFIGS:
        markdown = markdown.replace(f"](../configs/{name}.toml)", "](defaults.md)")
    return _typeset(markdown.replace("](../README.md)", "](index.md)"))


def _typeset(markdown: str) -> str:
    """Turn GitHub's equations into MathML, which a browser shows with no script and no network."""

    def block(found: re.Match[str]) -> str:
        return f'<div class="equation">{convert(found[1], display="block")}</div>'

    markdown = re.sub(r"^```math\n(.*?)^```", block, markdown, flags=re.MULTILINE | re.DOTALL)
    return re.sub(r"\$`(.+?)`\$", lambda found: f"<span>{convert(found[1])}</span>", markdown)
