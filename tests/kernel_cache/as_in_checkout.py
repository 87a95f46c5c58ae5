"""Let a copy of bns load the kernels that the checkout has compiled.

bns names its cache after the source of all kernels, so a copy in which one is edited still compiles its own. Within
that cache, Numba keeps a folder for each place of the source, and this locator gives it the checkout's place.
"""

from pathlib import Path

from numba.core.caching import UserProvidedCacheLocator

CHECKOUT = Path(__file__).resolve().parents[2]


class Locator(UserProvidedCacheLocator):
    @classmethod
    def get_suitable_cache_subpath(cls, py_file):
        return super().get_suitable_cache_subpath(str(CHECKOUT / "bns" / py_file.rpartition("/bns/")[2]))
