# A loss on single entries: recovers a matrix of rank 2 from a third of its entries, with a few gross errors.
using LinearAlgebra, SpecOpt

truth = randn(300, 2) * randn(2, 200)
outliers = 10 * (rand(300, 200) .< 0.05)
data = ifelse.(rand(300, 200) .< 1 / 3, truth + outliers, missing)

function pseudo_huber(prediction, observed)
    misfit = prediction - observed
    magnitude = hypot(1, misfit)
    return magnitude - 1, misfit / magnitude
end

result = solve(data; entry_loss = pseudo_huber, penalty = :log_sum, weight = 500, shape = 50, check = true)
relative_error = norm(result.x - truth) / norm(truth)
println("status: ", result.outcome)
println("relative_error: ", round(relative_error; sigdigits = 3))
