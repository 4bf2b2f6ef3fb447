import matplotlib
import pytest
from matplotlib.text import Text

from interqos.report import plots


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    def draw(rows):
        figures, save = [], plots.save
        monkeypatch.setattr(plots, "save", lambda figure, path: (save(figure, path), figures.append(figure)))
        plots.plot_curves(rows, tmp_path / "plot.png")
        return figures[0]

    return draw


@pytest.mark.parametrize("users_settings", [{}, {"axes.formatter.use_mathtext": True}])
@pytest.mark.parametrize("largest", [0, 12, 3000])
def test_axes_show_numbers_and_no_markup(drawn, largest, users_settings):
    rows = [
        ("load", measure, "flood", x, y, 50) for measure in ("messages", "cost") for x, y in [(1, 10), (2, largest)]
    ]
    with matplotlib.rc_context(users_settings):
        figure = drawn(rows)
    assert not [text for text in figure.findobj(Text) if "$" in text.get_text()]
    low, high = figure.axes[0].get_ylim()
    assert low <= min(10, largest) and high >= max(10, largest)
    assert len([tick for tick in figure.axes[0].get_yticks() if low <= tick <= high]) >= 2


def test_names_stay_text_and_the_users_settings_stay_theirs(drawn):
    name = r"$\nosuchcommand$"
    figure = drawn([("load", "cost", name, x, 1, None) for x in (1, 2)])
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [name]
    assert matplotlib.rcParams["text.parse_math"]


def test_a_scheme_has_one_place_and_one_colour_in_every_panel(drawn):
    order = [("cost", "a"), ("cost", "b"), ("hops", "b"), ("hops", "a")]
    dots = drawn([("loose", measure, scheme, 0, 1, 0) for measure, scheme in order])
    assert [[label.get_text() for label in panel.get_yticklabels()] for panel in dots.axes] == [["a", "b"]] * 2
    curves = drawn([("load", measure, scheme, x, ord(scheme), 0) for measure, scheme in order for x in (1, 2)])
    first, second = (
        {bars[0].get_ydata()[0]: bars[0].get_color() for bars in panel.containers} for panel in curves.axes
    )
    assert first == second and len(set(first.values())) == 2
