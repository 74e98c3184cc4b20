# The entrywise and operator forms of f1, and the built-in losses and penalties.

"A gradient that supports nothing but `G * B` and `G' * B`."
struct Products
    forward::Any
    backward::Any
end

Base.:*(G::Products, B::Matrix) = G.forward(B)
Base.adjoint(G::Products) = Products(G.backward, G.forward)

products(G::Matrix) = Products(B -> G * B, B -> G' * B)

"A function of X in full as an operator, whose gradient is passed through `wrap`."
function factored(f1, wrap = identity)
    return FactoredLoss() do U, s, V
        value, gradient = f1(U * Diagonal(s) * V')
        return value, wrap(gradient)
    end
end

squared(x, y) = ((x - y)^2 / 2, x - y)

@testset "the forms of f1 on the path $path" for path in ("svd", "low-rank")
    settings = (path = path, tol = 1e-10, check = true)
    nuclear = (penalty = :nuclear, weight = 2)
    D = randn(9, 6)

    @testset "each form shrinks singular values" begin
        F = svd(D)
        expected = F.U * Diagonal(soft(F.S, 2)) * F.Vt
        @test solve(D; entry_loss = squared, nuclear..., settings...).x ≈ expected
        for wrap in (identity, sparse, products)
            @test solve(factored(near(D), wrap), size(D); nuclear..., settings...).x ≈ expected
        end
    end

    @testset "an operator shrinks eigenvalues" begin
        for (structure, element) in ((:symmetric, Float64), (:hermitian, ComplexF64))
            A = randn(element, 6, 6)
            H = A + A'
            E = eigen(Hermitian(H))
            result = solve(factored(near(H), products), size(H); structure = structure, nuclear..., settings...)
            @test result.x ≈ E.vectors * Diagonal(soft(E.values, 2)) * E.vectors'
        end
    end

    @testset "entry losses match the built-in ones" begin
        data = ifelse.(rand(12, 10) .< 0.7, rand(12, 10) .< 0.7, missing)
        common = (weights = 1 .+ rand(12, 10), penalty = :nuclear, weight = 1.5, ridge = 0.1, settings...)
        knee = 0.4
        function huber(x, y)
            slope = clamp(x - y, -knee, knee)
            return slope * (x - y - slope / 2), slope
        end
        logistic(x, y) = (log1p(exp(x)) - y * x, 1 / (1 + exp(-x)) - y)
        poisson(x, y) = (exp(x) - y * x, exp(x) - y)
        for (name, loss) in (:huber => huber, :logistic => logistic, :poisson => poisson)
            built_in = solve(data; loss = name, huber_threshold = name == :huber ? knee : :auto, common...)
            @test built_in.rank > 0
            @test solve(data; entry_loss = loss, common...).x ≈ built_in.x atol = 1e-6
        end
    end

    @testset "penalties match their closed forms" begin
        data = Matrix(Diagonal([9, 3, 0.5]))
        @test solve(data; penalty = :nuclear_ball, weight = 8, settings...).s ≈ [7, 1]
        @test solve(data; penalty = :capped_l1, weight = 1, shape = 5, settings...).s ≈ [9, 2]
        @test solve(data; penalty = :truncated_nuclear, weight = 1, shape = 2, settings...).s ≈ [9, 3]
    end

    @testset "Inf needs no gradient" begin
        # -log(1 - x) - pull * x is least at 1 - 1 / pull. A first step from zero leaves the domain.
        pull = 20.0
        left_domain = Ref(false)
        function barrier(x, pull)
            x < 1 && return -log(1 - x) - pull * x, 1 / (1 - x) - pull
            left_domain[] = true
            return Inf, nothing
        end
        function total(X)
            terms = barrier.(X, pull)
            value = sum(first, terms)
            return value, value == Inf ? nothing : last.(terms)
        end
        solves = (() -> solve(fill(pull, 3, 2); entry_loss = barrier, path = path, tol = 1e-10),
                  () -> solve(total, (3, 2); path = path, tol = 1e-10),
                  () -> solve(factored(total), (3, 2); path = path, tol = 1e-10))
        for attempt in solves
            left_domain[] = false
            @test attempt().x ≈ fill(1 - 1 / pull, 3, 2)
            @test left_domain[]
        end
    end

    @testset "exceptions come back as themselves" begin
        broken(_...) = throw(Mine())
        with_gradient(G) = FactoredLoss((U, s, V) -> (1, G))
        for check in (false, true)
            @test_throws Mine solve(D; entry_loss = broken, path = path, check = check)
            @test_throws Mine solve(FactoredLoss(broken), size(D); path = path, check = check)
            @test_throws Mine solve(with_gradient(Products(broken, broken)), size(D); path = path, check = check)
        end
        @test_throws DimensionMismatch solve(with_gradient(Products(identity, identity)), size(D); path = path)
        @test_throws ArgumentError solve(with_gradient(nothing), size(D); path = path)
        @test_throws ArgumentError solve(near(D), size(D); entry_loss = squared)
        @test_throws SpecOptError solve(D; entry_loss = (x, y) -> ((x - y)^2, x - y), settings...)
    end
end

@testset "an entry loss allocates nothing for each entry" begin
    data = randn(200, 2) * randn(2, 150)
    function bytes(loss)
        solve(data; entry_loss = loss, penalty = :nuclear, weight = 1)
        return @allocated solve(data; entry_loss = loss, penalty = :nuclear, weight = 1)
    end
    @test bytes(squared) - bytes(nothing) < sizeof(data)
end

@testset "the example $name recovers its matrix" for name in readdir(joinpath(ROOT, "julia", "examples"))
    example = Module()
    Base.include(example, joinpath(ROOT, "julia", "examples", name))
    @test Core.eval(example, :(result.outcome)) == :converged
    @test Core.eval(example, :relative_error) < 0.1
end
