function [cols, values] = specopt_recommend(model, rows, count)
    % SPECOPT_RECOMMEND  The columns that rows of a model are likeliest to choose and like.
    %   [COLS, VALUES] = SPECOPT_RECOMMEND(MODEL, ROWS, COUNT) is as specopt_best_columns,
    %   which ranks by the prediction alone and so favours obscure items.
    %
    %   See also specopt_best_columns, specopt_load, specopt_predict.
    [cols, values] = ranked_columns('recommend', model, rows, count);
end
