import pytest

from scripts.reference.keys import keys_of
from scripts.reference.pages import FOLDER, PAGES, SECTIONS
from scripts.reference.results import meaning_of
from scripts.reference.values import value_of
from tests.docs.manual import ROOT
from twin.config import scatter
from twin.config.base import ConfigModel
from twin.studies import inputs


@pytest.mark.parametrize("name", PAGES)
def test_the_reference_is_up_to_date(name):
    assert (FOLDER / name).read_text(encoding="utf-8") == PAGES[name](), "run `make docs`"


def test_it_has_no_other_pages():
    assert {path.name for path in FOLDER.iterdir()} == set(PAGES)


def test_a_key_without_a_meaning_is_refused():
    class Undocumented(ConfigModel):
        size: int = 1

    with pytest.raises(LookupError, match="size has no meaning"):
        list(keys_of(Undocumented, SECTIONS, ""))


def test_a_result_without_a_meaning_is_refused():
    with pytest.raises(LookupError, match="'mood' of disk has no meaning"):
        meaning_of("disk", "mood")


def test_every_config_model_is_in_it():
    def derived(model):
        return {own for child in model.__subclasses__() for own in (child, *derived(child))}

    def reached(model):
        inner = {value_of(field.annotation, field.metadata, name).model for name, field in model.model_fields.items()}
        return {*model.__mro__, *(own for child in inner - {None} for own in reached(child))}

    shipped = {model for model in derived(ConfigModel) if model.__module__.startswith(("twin.", "twin_adapters."))}
    assert not shipped - {own for model in SECTIONS for own in reached(model)}


@pytest.mark.parametrize(
    ("page", "forms", "common"),
    [("studies.md", inputs._KEYS, inputs._OF_ALL), ("plant-file.md", scatter._KEYS_BY_DISTRIBUTION, [])],
    ids=["study", "plant"],
)
def test_the_keys_of_distributions_are_on_their_page(page, forms, common):
    """They have no model to generate it from."""
    code = " ".join((ROOT / "docs" / page).read_text(encoding="utf-8").split("`")[1::2])
    assert not [key for key in {*forms, *common, *(key for keys in forms.values() for key in keys)} if key not in code]
