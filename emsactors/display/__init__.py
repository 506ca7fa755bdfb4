"""Results for people: terminal tables, plots, the HTML report and the browser page."""
