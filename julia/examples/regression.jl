# Reduced-rank regression through a linear map, with regressors whose units run from 1 to 1000.
using LinearAlgebra, SpecOpt

regressors = randn(400, 60) .* exp10.(range(0, 3; length = 60))'
truth = randn(60, 2) * randn(2, 40)
responses = regressors * truth + 0.1 * randn(400, 40)

result = solve(Misfit(ProductMap(regressors), responses); max_rank = 2)
relative_error = norm(result.x - truth) / norm(truth)
println(result.outcome, " at rank ", result.rank, ", with a relative error of ", relative_error)
