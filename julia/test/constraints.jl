@testset "constraints and terms have their closed forms" begin
    C = randn(6, 5)
    own = FunctionMap(X -> 2X, Y -> 2Y)
    for term in (Bounds(IdentityMap(), 0, fill(0.5, 6, 5)), Bounds(own, 0, 1), Term(own, (z, _) -> clamp.(z, 0, 1)))
        result = solve(C; subject_to = [term], check = true)
        @test result.outcome == :converged
        @test result.x ≈ clamp.(C, 0, 0.5) atol = 1e-4
    end
    shrink(z, t) = sign.(z) .* max.(abs.(z) .- t, 0)
    for term in (L1(IdentityMap(), 1), Term(IdentityMap(), shrink; value = z -> sum(abs, z)))
        result = solve(C; subject_to = term)
        @test result.x ≈ shrink(C, 1) atol = 1e-4
        @test result.multipliers[1] ≈ clamp.(C, -1, 1) atol = 1e-4
        @test solve(C; subject_to = term, start = result).iterations <= 2
    end
    @test_throws SpecOptError solve(C; subject_to = Bounds(DiagonalMap(), 1, 0))
    negative = Bounds(DiagonalMap(), -1, -1)
    result = @test_logs (:warn, r"term 1") solve(nothing, (3, 3); structure = :symmetric, semidefinite = true, subject_to = negative)
    @test result.outcome == :infeasible
    mktemp() do path, file
        write(file, "2\n1\n2\n1 1\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n")
        close(file)
        @test solve_sdpa(path).objective ≈ -2 atol = 1e-4
    end
end
