function specopt_fill_file(model, table, out, varargin)
    % SPECOPT_FILL_FILE  Copy a wide file with its gaps filled, and nothing else changed.
    %   SPECOPT_FILL_FILE(MODEL, TABLE, OUT, NAME, VALUE, ...) takes the options that TABLE was
    %   read with. MODEL is a folder, the INFO of specopt_complete, or INFO.bytes.
    %
    %   See also specopt_complete, specopt_fill.
    request = struct('file', as_bytes('table', table), 'out', as_bytes('out', out));
    call_library('fill_file', model_request(model, request), varargin);
end
