# A linear model with AR(1) predictors and two covariates. Needs n and p.
name: glm
