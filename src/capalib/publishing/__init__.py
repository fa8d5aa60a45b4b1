"""Execute the chapters, gather their ledger, and run Sphinx and papermill."""
