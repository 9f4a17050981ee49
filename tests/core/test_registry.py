import pytest

from surgbench.core import InputError, Registry

MINE = """
class Mine(Algorithm):
    name = "{name}"
    def solve(self, search): spend(search)
"""


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("def broken(:", "SyntaxError"),
        ("sys.exit(3)", "SystemExit"),
        ("", "registers nothing"),
        ("class Mine(Algorithm):\n    def solve(self, search): pass", "needs a `name`"),
        ("class Mine(Algorithm):\n    name = 'x'", "must define solve"),
        ("@hookimpl\ndef surgbench_algorithm(): return []", "surgbench_algorithm"),
    ],
)
def test_a_broken_plugin_is_named_and_leaves_the_others_working(plugin, source, cause):
    registry = Registry([plugin(source, "bad.py"), plugin(MINE.format(name="mine"))])
    assert registry.algorithm("mine").plugin.name == "mine"
    assert registry.algorithm("ga").origin == "built in"
    with pytest.raises(InputError, match=f"bad.py failed to load: .*{cause}"):
        registry.algorithm("x")


def test_two_plugins_of_one_name_are_both_named(plugin):
    files = [plugin(MINE.format(name="ga"), name) for name in ("one.py", "two.py")]
    with pytest.raises(InputError, match=r"named 'ga': .*one\.py and .*two\.py"):
        Registry(files).algorithm("ga")


def test_one_file_given_twice_is_one_plugin(plugin):
    path = plugin(MINE.format(name="mine"))
    assert len(Registry([path, str(path)]).algorithms["mine"]) == 1


def test_the_listing_shows_origins_ranges_and_faults(cli, plugin):
    listed = cli("plugins", "list", "--plugin", plugin("1 / 0"))
    assert "ga (built in)" in listed.out
    assert "population = 30  [10 to 300, log]" in listed.out
    assert (listed.code, "ZeroDivisionError" in listed.err) == (1, True)
