function [cols, values] = specopt_best_columns(model, rows, count)
    % SPECOPT_BEST_COLUMNS  The best columns that rows of a model have no entry in.
    %   [COLS, VALUES] = SPECOPT_BEST_COLUMNS(MODEL, ROWS, COUNT) gives, for each of ROWS,
    %   a row of COUNT columns, best first, and their predictions. Where fewer are left,
    %   the rest is NaN. MODEL is a folder, the INFO of a completion, or INFO.bytes.
    %
    %   See also specopt_load, specopt_predict, specopt_recommend.
    [cols, values] = ranked_columns('best_columns', model, rows, count);
end
