# Data in files, which the library reads and writes itself.

observe(path::AbstractString, options::Handle)::Handle =
    own(specopt_observations_read, specopt_observations_free, path, options)

"""
    complete(path; row_features, col_features, options...) -> Result

Completes the table, the lines of "row, column, value" or the Matrix Market file at `path`, and keeps its ids.
"""
function complete(path::AbstractString; row_features = nothing, col_features = nothing, keywords...)::Result
    return solving(Callbacks(); keywords...) do options, _
        consuming(data -> complete_with(data, row_features, col_features, options), observe(path, options))
    end
end

"""
    SpecOpt.fold_in(result, path; options...) -> Result

A completion with the rows of a file added.
"""
function fold_in(result::Result, path::AbstractString; keywords...)::Result
    return solving(Callbacks(); keywords...) do options, _
        consuming(rows -> Result(specopt_result_fold_in, handle(result), rows, options), observe(path, options))
    end
end

"""
    SpecOpt.fill_file(result, table, out; options...)

Copies the wide file `table` to `out`, with its gaps filled and nothing else changed.
"""
fill_file(result::Result, table::AbstractString, out::AbstractString; keywords...)::Nothing =
    calling((options, _) -> check(specopt_result_fill_table(handle(result), table, options, out)), Callbacks(); keywords...)

"""
    SpecOpt.predict_file(result, pairs, out; options...)

Writes a CSV file with a prediction, and a posterior's interval, for each line of "row, column" in the file `pairs`.
"""
function predict_file(result::Result, pairs::AbstractString, out::AbstractString; keywords...)::Nothing
    count, unseen = Ref{Int64}(), Ref{Int64}()
    calling(Callbacks(); keywords...) do options, _
        check(specopt_result_predict_file(handle(result), pairs, options, out, count, unseen))
    end
    unseen[] > 0 && @warn "$(unseen[]) of the $(count[]) pairs have an id that was never seen."
    return
end
