"""Import some modules of a package without paying for all that its `__init__` imports."""

import sys
from importlib.util import find_spec, module_from_spec


def defer_package_init(name: str) -> None:
    """Put off running the package's `__init__` until someone asks it for a name, as `from lark import Lark` does.

    importlib's LazyLoader does not serve, because importing a submodule makes it load the package.
    """
    if name in sys.modules or not (spec := find_spec(name)) or not (loader := spec.loader):
        return
    package = module_from_spec(spec)

    def run_init(attribute: str) -> object:
        loader.exec_module(package)
        vars(package).pop("__getattr__", None)
        return getattr(package, attribute)

    vars(package)["__getattr__"] = run_init
    sys.modules[name] = package
