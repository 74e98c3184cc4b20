function unseen = specopt_predict_file(model, pairs, out, varargin)
    % SPECOPT_PREDICT_FILE  Predict each line of "row, column" in a file.
    %   UNSEEN = SPECOPT_PREDICT_FILE(MODEL, PAIRS, OUT, NAME, VALUE, ...) writes the CSV file OUT,
    %   with a posterior's intervals at 'level'. UNSEEN counts the pairs with an id that was
    %   never seen. MODEL is a folder, the INFO of specopt_complete, or INFO.bytes.
    %
    %   See also specopt_predict.
    request = struct('file', as_bytes('pairs', pairs), 'out', as_bytes('out', out));
    unseen = call_library('predict_file', model_request(model, request), varargin);
    if unseen > 0
        warning('specopt:unseen', '%d of the pairs have an id that was never seen.', unseen);
    end
end
