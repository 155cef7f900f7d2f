"""The works that a report's paragraph of methods may cite."""

# By the words with which the paragraph cites each.
_REFERENCES = {
    "Boschi et al.": "Boschi et al. (2024). A New Computationally Efficient Algorithm to solve Feature "
    "Selection for Functional Data Classification in High-dimensional Spaces. ICML 2024. arXiv:2401.05765.",
    "Benjamini and Hochberg": "Benjamini and Hochberg (1995). Controlling the false discovery rate: a "
    "practical and powerful approach to multiple testing. Journal of the Royal Statistical Society B 57.",
    "Benjamini and Yekutieli": "Benjamini and Yekutieli (2005). False discovery rate-adjusted multiple "
    "confidence intervals for selected parameters. Journal of the American Statistical Association 100.",
    "Breiman": "Breiman (1996). Stacked regressions. Machine Learning 24.",
    "Grambsch and Therneau": "Grambsch and Therneau (1994). Proportional hazards tests and diagnostics based "
    "on weighted residuals. Biometrika 81.",
    "Liu et al.": "Liu, Katsevich, Janson and Ramdas (2022). Fast and powerful conditional randomization "
    "testing via distillation. Biometrika 109.",
    "Nadeau and Bengio": "Nadeau and Bengio (2003). Inference for the generalization error. Machine "
    "Learning 52.",
    "van Houwelingen and Putter": "van Houwelingen and Putter (2011). Dynamic Prediction in Clinical "
    "Survival Analysis. CRC Press.",
    "Wolbers et al.": "Wolbers, Koller, Witteman and Steyerberg (2009). Prognostic models with competing "
    "risks: methods and application to coronary risk prediction. Epidemiology 20.",
    "Yao, Müller and Wang": "Yao, Müller and Wang (2005). Functional data analysis for sparse longitudinal "
    "data. Journal of the American Statistical Association 100.",
}


def cited_in(paragraph: str) -> list[str]:
    return [reference for words, reference in _REFERENCES.items() if words in paragraph]
