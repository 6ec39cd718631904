"""The workbench in the browser and the JSON API. They parse, call ``Database`` and render."""
