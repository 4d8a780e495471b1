"""An estimator that no other file names."""

from registry_table import register


@register
def shifted(x):
    return x.mean() + 100
