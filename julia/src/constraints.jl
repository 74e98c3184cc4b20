# Constraints and further nonsmooth terms, each a convex function of a linear map's image.

abstract type OnImage end

"""
    Bounds(map, lower, upper)

The constraint `lower .<= map(X) .<= upper`, for numbers or arrays. Equal bounds are an equation, and may be complex.
"""
struct Bounds <: OnImage
    map::Union{BuiltInMap,FunctionMap}
    lower::Union{Number,AbstractArray}
    upper::Union{Number,AbstractArray}
end

"The term `sum(weight .* abs.(map(X)))`, for a number or an array."
struct L1 <: OnImage
    map::Union{BuiltInMap,FunctionMap}
    weight::Union{Real,AbstractArray}
end

"""
    Term(map, prox; value)

Your own convex `g(map(X))`. `prox(z, t)` returns the minimiser of `t * g(u) + norm(u - z)^2 / 2`, and `value(z)` returns g.
Without `value`, g is the indicator of a set, and `prox` projects onto it.
"""
struct Term <: OnImage
    map::Union{BuiltInMap,FunctionMap}
    prox::Any
    value::Any
end

Term(map::Union{BuiltInMap,FunctionMap}, prox; value = nothing) = Term(map, prox, value)

function image_of(problem::Handle, map::BuiltInMap, c::Callbacks)::Tuple{Dims,DataType}
    rows, cols = Ref{Int64}(), Ref{Int64}()
    check(specopt_problem_size_of_image(problem, map.handle, rows, cols))
    return cols[] == 1 ? (Int(rows[]),) : (Int(rows[]), Int(cols[])), c.element
end

function image_of(::Handle, map::FunctionMap, c::Callbacks)::Tuple{Dims,DataType}
    image = map.apply(zeros(c.element, c.dims))
    return size(image), element_of(image)
end

function add_term(problem::Handle, term::OnImage, data::Opaque)::Nothing
    posed = PosedMap(data, term.map, image_of(problem, term.map, callbacks_of(data))..., term)
    return check(add_on_image(problem, map_handle(posed), term, posed))
end

as_array(given::Union{Number,AbstractArray})::AbstractArray = given isa Number ? [given] : given

function add_on_image(problem::Handle, map::Handle, term::Bounds, ::PosedMap)::Int32
    lower, upper = as_array(term.lower), as_array(term.upper)
    length(lower) == 1 && (lower = fill(lower[1], size(upper)))
    length(upper) == 1 && (upper = fill(upper[1], size(lower)))
    size(lower) == size(upper) || throw(DimensionMismatch("lower and upper differ in size"))
    element = element_of(lower, upper)
    return specopt_problem_add_bounds(problem, map, rows_and_rest(lower)..., doubles(lower, element), doubles(upper, element),
                                      element <: Complex)
end

add_on_image(problem::Handle, map::Handle, term::L1, ::PosedMap)::Int32 =
    specopt_problem_add_l1(problem, map, rows_and_rest(as_array(term.weight))..., doubles(as_array(term.weight)))

function call_term_value(data::Opaque, z::Reals, n::Int64, value::Reals)::Int32
    return shielded_for_map((_, posed) -> unsafe_store!(value, posed.term.value(load(z, n, posed.element, posed.dims))), data)
end

function call_term_prox(data::Opaque, z::Reals, n::Int64, step::Float64, out::Reals)::Int32
    return shielded_for_map(data) do _, posed
        store_shaped(:prox, out, n, posed.element, posed.dims, posed.term.prox(load(z, n, posed.element, posed.dims), step))
    end
end

function add_on_image(problem::Handle, map::Handle, term::Term, posed::PosedMap)::Int32
    value = term.value === nothing ? C_NULL : @cfunction(call_term_value, Int32, (Opaque, Reals, Int64, Reals))
    prox = @cfunction(call_term_prox, Int32, (Opaque, Reals, Int64, Float64, Reals))
    return specopt_problem_add_term(problem, map, value, prox, user_data(posed))
end

"""
    solve_sdpa(path; start, options...) -> Result

Solves a file in SDPA's sparse format with one semidefinite block: minimise `-dot(F0, X)` with `dot(Fi, X) == c[i]`. The
objective is the negative of the optimum that SDPLIB lists.
"""
function solve_sdpa(path::AbstractString; start::Union{Result,Nothing} = nothing, keywords...)::Result
    return consuming(own(specopt_problem_read_sdpa, specopt_problem_free, path)) do problem
        start === nothing || check(specopt_problem_set_start_result(problem, handle(start)))
        solving((options, _) -> Result(specopt_solve, problem, options), Callbacks(); keywords...)
    end
end
