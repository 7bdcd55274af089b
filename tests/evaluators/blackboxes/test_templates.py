import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfopt.core.problem import Variable
from dfopt.evaluators.blackboxes.templates import Template, TemplateError
from dfopt.evaluators.text.numbers import read_number


def fill(text, **values):
    return Template.parse(text, values).fill(values)


@pytest.mark.parametrize(
    ("text", "value", "filled"),
    [
        ("{{x}}|{{ x }}", 0.1 + 0.2, "0.30000000000000004|0.30000000000000004"),
        ("{{ x:12.5E }}", -1234.5678, "-1.23457E+03"),
        ("{{ x:10.2D }}", 0.5, "  5.00D-01"),
        ("{{ x : 8.3f }}", 2, "   2.000"),
        ("{{ x:03d }}", 7.0, "007"),
        ("{{ x:<6s }}|{{ x:>6 }}", "iron", "iron  |  iron"),
        ("{{{ x }}} {{1, 2}, {3}} {{ 1 + 2 }}", 5, "{5} {{1, 2}, {3}} {{ 1 + 2 }}"),
        ("{2*{x}} {{a, b}} {{ exit(1); }}", 5, "{2*{x}} {{a, b}} {{ exit(1); }}"),
        ('{{ "{{" }} x }}', 5, "{{ x }}"),
        ("{{ x }}", "{{ x }} \\1 $(id)", "{{ x }} \\1 $(id)"),
    ],
)
def test_filling(text, value, filled):
    assert fill(text, x=value) == filled


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\n{{ widht }}", "Did you mean 'width'?"),
        ("a\n{{ 2 * width }}", "cannot be filled"),
        ("a\n{{ width | round(2) }}", "cannot be filled"),
        ("a\n{{ width, 8.3f }}", "cannot be filled"),
        ("a\n{{ wall width2 }}", "names no variable"),
        ("a\nW = {{ width }\n", "two braces"),
        ("a\nW = { width:.2f }}\n", "two braces"),
        ("a\r{{ width:F8.3 }}", "unknown format"),
        ("a\r\n{{ width:5.2f }}", "123.00 needs 6 columns"),
    ],
)
def test_errors_name_the_line(text, message):
    with pytest.raises(TemplateError) as raised:
        fill(text, width=123.0)
    assert message in str(raised.value)
    assert raised.value.line == 2


@given(st.floats(-1e9, 1e9), st.sampled_from([".3f", ".0f", "d", ".5E", ".0e", ".3g", ".4D", "f", "G"]))
def test_a_rounded_value_is_printed_exactly(value, style):
    (placeholder,) = Template.parse(f"{{{{ x:{style} }}}}", ["x"]).placeholders
    rounded = Variable(decimals=placeholder.decimals, digits=placeholder.digits).rounded(value)
    assert read_number(placeholder.fill(rounded)) == rounded
