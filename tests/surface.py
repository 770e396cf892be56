"""The public surface as plain data. With a release on the path, this prints its record:

python tests/surface.py > tests/released/NAME.json
"""

import inspect
import json

import linepack
from linepack._cli.commands import app


def arguments(function):
    """Each argument's kind and default. One that is `required` has none."""
    return {
        each.name: [
            each.kind.name,
            "required" if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    }


def of_python():
    found = {}
    for name in linepack.__all__:
        item = getattr(linepack, name)
        is_made_by_users = name != "Plan" and not name.endswith("Error")
        found[name] = arguments(item) if callable(item) and is_made_by_users else {}
        for member in dir(item) if inspect.isclass(item) and not name.endswith("Error") else ():
            if not member.startswith("_"):
                value = getattr(item, member)
                found[f"{name}.{member}"] = arguments(value) if inspect.isfunction(value) else {}
    return found


def of_the_command():
    def entry(parameter):
        kind = "POSITIONAL_ONLY" if parameter.param_type_name == "argument" else "KEYWORD_ONLY"
        return [kind, "required" if parameter.required else "optional"]

    return {
        f"linepack {name}".strip(): {
            flag: entry(each)
            for each in command.params
            for flag in (*each.opts, *each.secondary_opts)
        }
        for name, command in {"": app, **app.commands}.items()
    }


def surface():
    return {**of_python(), **of_the_command()}


if __name__ == "__main__":
    lines = [f" {json.dumps(name)}: {json.dumps(each)}" for name, each in surface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
