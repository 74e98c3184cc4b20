# Several variables, images and their terms, against closed forms.

function converged(arguments...; keywords...)
    result = solve(arguments...; check = true, tol = 1e-9, keywords...)
    @test result.outcome == :converged
    return result
end

shrunk_by(D, weights) = (F = svd(D); F.U * Diagonal(max.(F.S .- weights, 0)) * F.Vt)

@testset "an intercept is not penalised, and is found in every copy" begin
    Y = randn(7, 4) .+ [10 20 30 40]
    means = sum(Y; dims = 1) / 7
    X, c = Variable(7, 4; penalty = :nuclear, weight = 1), Variable(4)
    each_row = MatrixMap(kron(sparse(I, 4, 4), ones(7)); shape = (7, 4))
    f1, terms = Misfit(each_row(c) + X, Y), [Ball(c, 1000)]
    original = converged(f1; subject_to = terms)
    for result in (original, deepcopy(original), round_trip([original, original])[2])
        @test result[X].x ≈ shrunk_by(Y .- means, 1) atol = 1e-5
        @test result[X].u * Diagonal(result[X].s) * result[X].v' ≈ result[X].x
        @test result[X].rank === count(>(1), svdvals(Y .- means))
        @test result[c].x isa Vector && result[c].x ≈ vec(means) ≈ result.images[1]
        @test_throws SpecOptError result[c].u
    end
    @test round_trip(original)[round_trip(c)].x == original[c].x
    mktempdir() do folder
        SpecOpt.save(folder, original)
        for result in (SpecOpt.load(folder), SpecOpt.from_bytes(SpecOpt.to_bytes(original)))
            @test result.variables[1].s == original[X].s && vec(result.variables[2].x) == original[c].x
            @test result.images == original.images
        end
    end
    @test solve(f1; subject_to = terms, start = original).initial_objective ≈ original.objective
    Z, d = Variable(7, 4; penalty = :nuclear, weight = 1, start = original[X]), Variable(4; start = original[c])
    @test solve(Misfit(Z + each_row(d), Y)).initial_objective ≈ original.objective
end

@testset "a function gets every variable, and each has its own terms" begin
    D, G, b = Diagonal([5.0, 3]), [2 -im; im 2], [3, 0.5]
    X = Variable(2, 2; penalty = :nuclear, weight = [2, 1])
    H = Variable(2, 2; structure = :hermitian, max_rank = 1)
    c = Variable(2; h = s -> norm(s, 1), prox = (s, t) -> (GC.gc(false); soft(s, t)), f2 = s -> (norm(s)^2 / 2, s))
    f1(c, X, H) = ((norm(c - b)^2 + norm(X - D)^2 + norm(H - G)^2) / 2, (c - b, X - D, H - G))
    result = converged(f1, [c, X, H])
    @test result[X].x ≈ [3 0; 0 2] atol = 1e-6
    @test result[H].x ≈ 1.5 * [1 -im; im 1] atol = 1e-6
    @test result[c].x ≈ [1, 0] atol = 1e-6
    @test converged(near(D), X)[X].s ≈ [3, 2]
    # The slope of s^2 / 2 halves each value.
    @test converged(D; penalty = :schatten, weight = 0.5, shape = 2).s ≈ [2.5, 1.5]
    @test_throws ArgumentError solve((c, X) -> (0, (c,)), (c, X))
    @test_throws DimensionMismatch solve((c, X) -> (0, (X, c)), (c, X))
    @test_throws Mine solve((c, X) -> throw(Mine()), (c, X))
end

@testset "each term on an image has its closed form" begin
    D, X = randn(4, 4), Variable(4, 4)
    nearest(term) = converged(D; subject_to = term)[X].x
    for dims in 1:2
        weights = reshape([0.5, 1, 1.5, 9], dims == 1 ? (1, 4) : (4, 1))
        @test nearest(GroupNorm(X, weights; dims = dims)) ≈ D .* max.(1 .- weights ./ sqrt.(sum(abs2, D; dims = dims)), 0) atol = 1e-5
    end
    @test nearest(Ball((X - 9) / 2, 0.5)) ≈ 9 .+ (D .- 9) / norm(D .- 9) atol = 1e-5
    E = eigen(Symmetric(D + D') / 2)
    @test nearest(Semidefinite(-I - X)) ≈ (D - D') / 2 + E.vectors * Diagonal(min.(E.values, -1)) * E.vectors' atol = 1e-5
    Q = Matrix(qr(randn(4, 4)).Q)
    @test nearest(L1(Q * (3X - X * 2) * Q - D, 0.5)) ≈ Q' * (D + soft(Q * D * Q - D, 0.5)) * Q' atol = 1e-5
    @test nearest(Term(-X, (z, _) -> max.(z, 0))) ≈ min.(D, 0) atol = 1e-5

    weight = sum(svdvals(D)[2:3]) / 2
    own = (h = s -> weight * norm(s, 1), prox = (s, t) -> soft(s, weight * t))
    for term in (Spectral(X; penalty = :nuclear, weight = weight), Spectral(FunctionMap(permutedims, permutedims)(X); own...),
                 Spectral(OperatorMap(Wrapped(kron(Q, Q)); shape = (4, 4))(X); own...))
        result = converged(D; subject_to = term)
        @test result[X].x ≈ shrunk_by(D, weight) atol = 1e-5
        @test rank(result.images[1]; rtol = 1e-13) == 2
    end
end

@testset "anything with mul! and an adjoint is a map" begin
    for T in (Float64, ComplexF64)
        A, planted = randn(T, 12, 6), randn(3, 2)
        @test converged(Misfit(Wrapped(A), A * vec(planted)), (3, 2)).x ≈ planted atol = 1e-6
    end
    @test_throws DimensionMismatch solve(Misfit(Wrapped(ones(2, 5)), ones(2)), (3, 2))
    @test_throws ArgumentError L1(ones(2, 2), 1)
end

@testset "a linear f1 sums over variables, as over the blocks of a file" begin
    # The least eigenvalue of C is 1, so a unit of trace costs less in X than in t.
    X, t = Variable(2, 2; structure = :symmetric, semidefinite = true), Variable(1; box = (0.25, 9))
    unit = Bounds([1 1] * DiagonalMap()(X) + t, 1, 1)
    @test converged(Linear(X => sparse([2 1; 1 2]), t => [3]); subject_to = unit).objective ≈ 1.5 atol = 1e-6
    @test converged(nothing; subject_to = [unit, L1(t, 1)])[t].x ≈ [0.25] atol = 1e-6
    mktemp() do path, file
        write(file, "3\n2\n2 -1\n1 1 3\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n3 2 1 1 1\n")
        close(file)
        @test [block.x for block in solve_sdpa(path; tol = 1e-9).variables] ≈ [ones(2, 2), fill(3, 1, 1)] atol = 1e-5
    end
end

@testset "mistakes with variables are named" begin
    X, Y, c = Variable(2, 2), Variable(2, 2), Variable(3)
    says(words, work) = occursin(words, try work(); "" catch error; sprint(showerror, error) end)
    f1 = Misfit(X + Y, ones(2, 2))
    @test says("2 x 2", () -> solve(Misfit(X + c, ones(2, 2))))
    @test says("not one of this problem's", () -> solve(f1, [X, c]))
    @test says("not solved for", () -> solve(f1)[c])
    @test says("call each map on one", () -> solve(f1; subject_to = L1(DiagonalMap(), 1)))
    @test says("Linear(X => C)", () -> solve(Linear(ones(2, 2)), [X, Y]))
    @test says("give ridge to one", () -> solve(f1; ridge = 1))
    @test says("for one variable", () -> solve(f1; start = ones(2, 2)))
    @test says("Misfit of an image", () -> solve(ones(2, 2), [X, Y]))
    @test says("each given once", () -> solve(f1, [X, Y, X]))
    @test says("only the penalty :nuclear", () -> Variable(2, 2; penalty = :mcp, weight = [1, 2]))
    @test says("tol is no term", () -> Spectral(X; tol = 1))
end
