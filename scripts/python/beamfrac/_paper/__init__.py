"""The experiments of Tzschichholz and Wangen (1999): their runs, figures and table."""
