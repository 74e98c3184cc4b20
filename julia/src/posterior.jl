# What a completion with `draws` can say.

"""
    SpecOpt.interval(result, rows, cols; level = 0.9) -> (lower, upper)

A posterior's central intervals for new observations, noise included: for one row and column, or for vectors of them.
"""
function interval(result::Result, rows::AbstractVector{<:Integer}, cols::AbstractVector{<:Integer}; level::Real = 0.9)
    length(rows) == length(cols) || throw(DimensionMismatch("rows and cols differ in length"))
    lower, upper = Vector{Float64}(undef, length(rows)), Vector{Float64}(undef, length(rows))
    check(specopt_result_interval(handle(result), length(rows), Vector{Int64}(rows), Vector{Int64}(cols), 1, level, lower, upper))
    return (lower = lower, upper = upper)
end

interval(result::Result, row::Integer, col::Integer; level::Real = 0.9) = map(first, interval(result, [row], [col]; level = level))

"""
    SpecOpt.imputations(result, count) -> Vector{Matrix{Float64}}

Copies of the table that was fitted, each with one draw of a posterior and its noise in the gaps.
"""
function imputations(result::Result, count::Integer)::Vector{Matrix{Float64}}
    return map(0:count-1) do index
        table = Matrix{Float64}(undef, size(result))
        check(specopt_result_imputation(handle(result), index, count, table, length(table)))
        table
    end
end
