@testset "every kind of map gives the callback's answer" begin
    A, B, Y = randn(9, 5), randn(7, 4), randn(9, 7)
    terms = (penalty = :nuclear, weight = 2, tol = 1e-9)
    wanted = solve(X -> (norm(A * X * B' - Y)^2 / 2, A' * (A * X * B' - Y) * B), (5, 4); terms...).x
    @test norm(wanted) > 0.01
    @test solve(Misfit(ProductMap(A, B), Y); terms...).x ≈ wanted atol = 1e-6
    for map in (MatrixMap(kron(B, A)), MatrixMap(sparse(kron(B, A))))
        @test solve(Misfit(map, vec(Y)), (5, 4); terms...).x ≈ wanted atol = 1e-6
    end
    own = FunctionMap(X -> A * X * B', R -> A' * R * B)
    @test solve(Misfit(own, Y), (5, 4); check = true, terms...).x ≈ wanted atol = 1e-6
    halved = solve(Misfit(own, Y; weights = fill(0.5, 9, 7)), (5, 4); entry_loss = (x, y) -> ((x - y)^2, 2(x - y)), terms...)
    @test halved.x ≈ wanted atol = 1e-6

    @test_throws SpecOptError solve(Misfit(FunctionMap(own.apply, R -> 2A' * R * B), Y), (5, 4); check = true)
    @test_throws SpecOptError solve(Misfit(ProductMap(A, B), Y'))
    @test_throws SpecOptError ProductMap([1 NaN])
    @test_throws ArgumentError solve(Misfit(DiagonalMap(), ones(3)))
end

@testset "entries count from 1, and a box clips eigenvalues" begin
    @test solve(Misfit(EntriesMap([2, 2], [1, 1]), [1, 3]), (2, 2)).x[2, 1] ≈ 2
    @test solve(Misfit(IdentityMap(), [3 0; 0 0]); structure = :symmetric, box = (1, 2)).x ≈ [2 0; 0 1]
end

@testset "a linear f1 on the simplex finds the least eigenvalue" begin
    C = [2 im 0; -im 2 0; 0 0 5]
    for given in (C, sparse(C))
        @test solve(Linear(given); structure = :hermitian, penalty = :simplex, weight = 1).objective ≈ 1
    end
end
