"""A Solution out: text formats, QuakeML, figures, pages and the site. Internal to mtinv."""
