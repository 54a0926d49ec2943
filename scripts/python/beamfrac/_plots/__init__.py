"""Pictures. None uses pyplot, so none needs a display or touches a notebook's state."""
