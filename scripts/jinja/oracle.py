"""Reads cases as JSON from standard input, and writes what Jinja makes of each."""

import json
import sys
import warnings

import markupsafe

python_escape = markupsafe.escape


def escape(value: object) -> markupsafe.Markup:
    """Spells the entities for quotes as Bun does, so that text made from escaped text compares too."""
    if hasattr(value, "__html__"):
        return python_escape(value)
    return markupsafe.Markup(str(python_escape(value)).replace("&#34;", "&quot;").replace("&#39;", "&#x27;"))


# Jinja takes its own reference to the function as it is imported.
markupsafe.escape = escape

from jinja2 import DictLoader, StrictUndefined, Undefined
from jinja2.sandbox import SandboxedEnvironment

warnings.simplefilter("ignore")


def outcome(case: dict) -> dict:
    options = case.get("options", {})
    environment = SandboxedEnvironment(
        loader=DictLoader(case["templates"]),
        autoescape=True,
        undefined=Undefined if options.get("undefined") == "lenient" else StrictUndefined,
        extensions=["jinja2.ext.do", "jinja2.ext.loopcontrols", "jinja2.ext.i18n"],
        trim_blocks=options.get("trimBlocks", False),
        lstrip_blocks=options.get("lstripBlocks", False),
        keep_trailing_newline=options.get("keepTrailingNewline", False),
        # Jinja's constant folding forgets that a value was safe, which its own runtime does not.
        optimized=False,
    )
    environment.install_null_translations(newstyle=True)
    try:
        return {"output": environment.get_template("main").render(case["context"])}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


json.dump([outcome(case) for case in json.load(sys.stdin)], sys.stdout)
