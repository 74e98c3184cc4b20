# f1 as an operator: matrix completion, with a sparse matrix as the gradient. The solve never forms X.
using LinearAlgebra, SparseArrays, SpecOpt

truth = randn(600, 2) * randn(2, 400)
data = sparse(truth .* (rand(600, 400) .< 0.2))

function squared_loss(data)
    rows, cols, values = findnz(data)
    return FactoredLoss() do U, s, V
        misfits = (U[rows, :] .* V[cols, :]) * s - values
        return norm(misfits)^2 / 2, sparse(rows, cols, misfits, size(data)...)
    end
end

result = solve(squared_loss(data), size(data); penalty = :mcp, weight = 25, shape = 10, check = true)
relative_error = norm(result.x - truth) / norm(truth)
println("status: ", result.outcome)
println("relative_error: ", round(relative_error; sigdigits = 3))
