@testset "complex data gives complex answers" begin
    truth = randn(ComplexF64, 40, 2) * randn(ComplexF64, 2, 30)
    left, values, right = svd(truth)
    shrunk = left * Diagonal(max.(values .- 1, 0)) * right'
    terms = (structure = :complex, penalty = :nuclear, weight = 1)
    @test solve(truth; terms...).x ≈ shrunk atol = 1e-5
    @test solve(X -> (norm(X - truth)^2 / 2, X - truth), (40, 30); check = true, terms...).x ≈ shrunk atol = 1e-5
    @test solve(truth; entry_loss = (x, y) -> (abs2(x - y) / 2, x - y), terms...).x ≈ shrunk atol = 1e-5
    is_seen = rand(40, 30) .< 0.7
    for data in (ifelse.(is_seen, truth, missing), sparse(is_seen .* truth))
        @test predict(complete(data), 3, 7) ≈ truth[3, 7] atol = 1e-3
    end
    @test robust_pca(truth + 9im * (rand(40, 30) .< 0.03)).x ≈ truth rtol = 1e-3
end

@testset "one triangle is completed symmetrically" begin
    factor = randn(40, 2)
    truth = factor * factor'
    model = complete([i < j ? truth[i, j] : missing for i in 1:40, j in 1:40]; symmetric = true)
    @test predict(model, 9, 2) == predict(model, 2, 9)
    @test predict(model, 9, 9) ≈ truth[9, 9] atol = 1e-2
end
