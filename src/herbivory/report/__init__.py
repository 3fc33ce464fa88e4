"""The report: one HTML page with the figures of all papers and sweeps, and the verdict on every claim.

`page.py` fills the templates with the texts of the papers, the verdicts and the saved figures, and
`equations.py` typesets the models' equations for it. In `templates/`, `report.html` is the outline of the
page, `parts.html` has the pieces that repeat, `report.css` is its style, and `report.js` filters the claims.

Images, style and script are all embedded, so the page is one file that can be sent to someone. Only its links
to PDFs and data need the results folder.
"""
