"""Using a page as a person would, and reading its numbers in full."""

import numpy as np

_NUMBERS = """cards => cards.map(card => [
    card.dataset.variable, [...card.querySelectorAll("data")].map(data => Number(data.value))
])"""


class Reader:
    """`scope` is the tab, or the part of it that holds one page."""

    def __init__(self, tab, scope):
        self.tab, self.scope = tab, scope

    def find(self, selector):
        return self.scope.locator(selector)

    def card(self, variable):
        return self.find(".card").nth(self.order().index(variable))

    def order(self):
        return self.find(".card").evaluate_all("cards => cards.map(card => card.dataset.variable)")

    def press(self, name):
        self.scope.get_by_role("button", name=name, exact=True).click()

    def click(self, variable, state):
        rows = self.card(variable).locator(".state")
        rows.nth(rows.evaluate_all("rows => rows.map(row => row.dataset.state)").index(state)).click()

    def type(self, variable, text):
        field = self.card(variable).get_by_role("textbox")
        field.fill(str(text))
        field.press("Enter")

    def open(self, variable):
        self.card(variable).locator(".heading").click()
        return self.scope.get_by_role("dialog")

    def go(self, address):
        """As when a link to a case is pasted over the open page."""
        self.tab.evaluate(
            """address => new Promise(done => {
                addEventListener("hashchange", () => done(), { once: true });
                location.hash = address;
            })""",
            address,
        )

    @property
    def message(self):
        return self.find(".message").text_content()

    @property
    def address(self):
        return self.tab.evaluate("location.hash")

    def numbers(self):
        """Each variable's probabilities, or its mean and standard deviation."""
        self.find(".card").first.wait_for()
        return dict(self.find(".card").evaluate_all(_NUMBERS))

    def assert_shows(self, network, evidence=None, settings=None):
        shown = self.numbers()
        answers = network.intervene(settings or {}).marginals(evidence, targets=network.variables)
        assert shown.keys() == answers.keys()
        for name, answer in answers.items():
            if hasattr(answer, "covariance"):
                wanted = [answer.mean.item(), answer.covariance.item() ** 0.5]
                np.testing.assert_allclose(shown[name], wanted, rtol=1e-9, atol=1e-9, err_msg=name)
            else:  # Relative, so that the smallest probabilities and the zeros count too.
                np.testing.assert_allclose(shown[name], answer.values, rtol=1e-9, atol=1e-300, err_msg=name)
