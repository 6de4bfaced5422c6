"""Saving and loading, for every Results class."""

import copy
import pickle
from typing import Any

from statsmodels.iolib.smpickle import load_pickle, save_pickle

FORMAT_VERSION = 1
"""The version of what `save` and `to_json` write. Raise it when old text needs a migration."""


def check_format(version: Any) -> None:
    """Refuse what a later release stored."""
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise ValueError("The stored format version is missing or damaged. Store the fit again.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This was stored in format version {version}, by a newer release, and this one reads "
            f"up to version {FORMAT_VERSION}. Upgrade statsmodels_logconcave."
        )


class Storable:
    """Gives a class `save` and `load`, and stamps its pickles with the format version."""

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Pickle this object.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write.
        remove_data : bool, optional
            Leave the observations out of the file. This object keeps them.
        """
        stored = self
        if remove_data:
            stored = copy.copy(self)
            stored.remove_data()
        save_pickle(stored, fname)

    @classmethod
    def load(cls, fname: Any) -> Any:
        """Read what `save` wrote. Unpickling can run code, so load only files that you trust."""
        try:
            return load_pickle(fname)
        except (pickle.UnpicklingError, EOFError) as error:
            raise ValueError(
                "The file is damaged, or was not written by save(). "
                "For the text of to_json() use read_json()."
            ) from error

    def remove_data(self) -> None:
        """Do nothing: this object holds no observations."""

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        check_format(state.pop("_format_version", None))
        self.__dict__.update(state)
