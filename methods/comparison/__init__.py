"""Earlier high-dimensional tests, against which the adaptive ones are compared."""

from simstudy.methods.comparison.cov_1samp import (
    czz_identity,
    czz_sphericity,
    ledoit_wolf,
    schott_independence,
)
from simstudy.methods.comparison.cov_2samp import li_chen, schott_2samp, srivastava_yanagihara
from simstudy.methods.comparison.mean_2samp import (
    bai_saranadasa,
    cai_liu_xia_mean,
    chen_qin,
    srivastava_du,
)
from simstudy.methods.comparison.powered_sums import aspu
from simstudy.methods.comparison.proportions import pearson_chi2

__all__ = [
    "aspu",
    "bai_saranadasa",
    "cai_liu_xia_mean",
    "chen_qin",
    "czz_identity",
    "czz_sphericity",
    "ledoit_wolf",
    "li_chen",
    "pearson_chi2",
    "schott_2samp",
    "schott_independence",
    "srivastava_du",
    "srivastava_yanagihara",
]
