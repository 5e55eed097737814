"""Networks and their answers. Names live here; the layers below know ids."""
