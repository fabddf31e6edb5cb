"""A user's model on the command line: the options for its parameters, and what it prints."""

import atexit
import contextlib
import os
import sys
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from harq.parameters.errors import InputError

if TYPE_CHECKING:
    from harq.link.own_model import OwnModel

#: Where a context keeps the command's :class:`ModelOptions`.
KEY = "harq.model"


class ModelOptions:
    """The model that ``text`` names, with an option for each parameter that is not harq's.

    Each is ``--model-NAME``, and also ``--NAME`` unless the ``command`` has that option itself.
    """

    def __init__(self, text: str, command: Collection[click.Parameter], as_json: bool) -> None:
        from harq.link.own_model import OwnModel
        from harq.study.models import own_parameters

        self.as_json = as_json
        with self.printing_aside():
            self.model = OwnModel.of(text)
        self._parameters = own_parameters(self.model)
        self._commands_own = {flag: option for option in command for flag in option.opts}
        self._typed: dict[str, tuple[str, ...]] = {}
        self.options = [*map(self._option, self._parameters)]

    def _option(self, name: str) -> click.Option:
        taken = {*self._commands_own, *(f"--model-{x}" for x in self._parameters if x != name)}
        dashed = name.replace("_", "-")
        spellings = [f"--{dashed}", f"--{name}", f"--model-{dashed}", f"--model-{name}"]
        return click.Option(
            [
                *(x for x in dict.fromkeys(spellings) if x not in taken),
                f"own_{name.encode().hex()}",
            ],
            metavar="VALUE",
            help="Of the model.",
            multiple=True,
            expose_value=False,
            callback=lambda _, __, texts: self._typed.update({name: texts}),
        )

    def bound(self, ctx: click.Context) -> "OwnModel":
        """The model with the values on the command line, which are read as a grid reads them."""
        from harq.study.models import own_value

        arguments = {}
        for name, default in self._parameters.items():
            texts = self._typed[name] or self._handed_on(name, ctx)
            values = {own_value(name, text, default) for text in texts}
            if len(values) > 1:
                raise InputError(f"the model's {name} is given twice: {' and '.join(texts)}")
            if values:
                arguments[name] = values.pop()
        return self.model.bound(**arguments)

    def _handed_on(self, name: str, ctx: click.Context) -> tuple[str, ...]:
        """What the model gets of the command's own option with this name: only the seed."""
        flag = f"--{name.replace('_', '-')}"
        key = getattr(self._commands_own.get(flag), "name", "")
        if ctx.get_parameter_source(key) is not ParameterSource.COMMANDLINE:
            return ()
        if name == "seed":
            return (str(ctx.params[key]),)
        note = f"Note: {flag} is the command's own option. For the model's, use --model-{name}."
        click.echo(note, err=True)
        return ()

    @contextlib.contextmanager
    def printing_aside(self) -> Iterator[None]:
        """With ``--json``, send what is printed to standard error: by Python, C or a subprocess."""
        if not self.as_json:
            yield
            return
        from harq.pipeline.worker import flush_output

        flush_output()
        output = os.dup(1)
        os.dup2(2, 1)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                yield
        finally:
            flush_output()
            os.dup2(output, 1)
            os.close(output)
            # A model may print at exit too. The function that is registered last runs first.
            atexit.register(os.dup2, 2, 1)
            atexit.register(flush_output)


def given_model() -> ModelOptions | None:
    """The model of the command that is running, if it has one."""
    return click.get_current_context().meta.get(KEY)
