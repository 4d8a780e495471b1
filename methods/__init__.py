"""High-dimensional hypothesis tests: arrays in, result objects out.

Rows are observations. The seven adaptive tests are those of He, Xu, Wu and Pan (2021), or extend
them; the others are there for comparison. `simstudy.methods.power` plans a study.
"""

from simstudy.methods.comparison.cov_1samp import (
    czz_identity,
    czz_sphericity,
    ledoit_wolf,
    schott_independence,
)
from simstudy.methods.comparison.cov_2samp import (
    cai_liu_xia_cov,
    li_chen,
    schott_2samp,
    srivastava_yanagihara,
)
from simstudy.methods.comparison.mean_2samp import (
    bai_saranadasa,
    cai_liu_xia_mean,
    chen_qin,
    srivastava_du,
)
from simstudy.methods.comparison.mean_ksamp import largest_f, sum_of_f
from simstudy.methods.comparison.powered_sums import aspu
from simstudy.methods.comparison.proportions import nass, pearson_chi2, tarone
from simstudy.methods.comparison.relabelled import largest_t, ridge_hotelling, sum_of_t2
from simstudy.methods.covariance.one_sample import cov_1samp
from simstudy.methods.covariance.two_sample import cov_2samp
from simstudy.methods.means.glm import glm_score
from simstudy.methods.means.k_sample import mean_ksamp
from simstudy.methods.means.one_sample import mean_1samp
from simstudy.methods.means.two_sample import mean_2samp
from simstudy.methods.proportions import proportions_ksamp
from simstudy.methods.results import (
    AdaptiveResult,
    CalibrationWarning,
    Component,
    Contributor,
    TestResult,
)

__all__ = [
    "AdaptiveResult",
    "CalibrationWarning",
    "Component",
    "Contributor",
    "TestResult",
    "aspu",
    "bai_saranadasa",
    "cai_liu_xia_cov",
    "cai_liu_xia_mean",
    "chen_qin",
    "cov_1samp",
    "cov_2samp",
    "czz_identity",
    "czz_sphericity",
    "glm_score",
    "largest_f",
    "largest_t",
    "ledoit_wolf",
    "li_chen",
    "mean_1samp",
    "mean_2samp",
    "mean_ksamp",
    "nass",
    "pearson_chi2",
    "proportions_ksamp",
    "ridge_hotelling",
    "schott_2samp",
    "schott_independence",
    "srivastava_du",
    "srivastava_yanagihara",
    "sum_of_f",
    "sum_of_t2",
    "tarone",
]
