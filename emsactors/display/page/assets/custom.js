// Once loaded, Solara typesets any $…$ in the page as mathematics. Users' names must stay text.
window.solara = Object.create(window.solara, { renderKatex: { value() {} } });
