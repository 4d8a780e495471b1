"""Call functions of R. Only a study that names one imports this package.

Each R file or package that a study names has one lasting ``Rscript``, which runs ``server.R``.
"""
