function map = specopt_map(kind, varargin)
    % SPECOPT_MAP  A linear map, for SPECOPT_MISFIT and the terms.
    %   SPECOPT_MAP('identity')              X itself
    %   SPECOPT_MAP('diagonal')              diag(X)
    %   SPECOPT_MAP('entries', ROWS, COLS)   the vector of X(ROWS(k), COLS(k))
    %   SPECOPT_MAP('product', A)            A * X
    %   SPECOPT_MAP('product', A, B)         A * X * B.', where [] is the identity
    %   SPECOPT_MAP('matrix', M)             M * X(:), for a full or sparse M
    %   SPECOPT_MAP('matrix', M, SHAPE)      reshape(M * X(:), SHAPE)
    %   SPECOPT_MAP('own', APPLY, ADJOINT)   APPLY(X), an array of any size. ADJOINT takes
    %                                        one of that size to one of the size of X.
    %   The cell {APPLY, ADJOINT} is short for the last. MAP * X applies a map to a variable or
    %   another image. A bare map stands for its image of the only variable.
    %
    %   See also specopt_image, specopt_misfit, specopt_solve.
    counts = struct('identity', 0, 'diagonal', 0, 'entries', 2, 'product', [1, 2], 'matrix', [1, 2], 'own', 2);
    if ~(ischar(kind) || isstring(kind)) || ~isfield(counts, char(kind))
        error('specopt:invalid', 'the kind of a map is one of %s', strjoin(fieldnames(counts)', ', '));
    end
    kind = char(kind);
    if ~any(numel(varargin) == counts.(kind))
        error('specopt:invalid', 'the map ''%s'' cannot take %d arguments', kind, numel(varargin));
    end
    is_own = strcmp(kind, 'own');
    if is_own && ~all(cellfun(@(given) isa(given, 'function_handle'), varargin))
        error('specopt:invalid', 'apply and adjoint must be function handles');
    elseif ~is_own && ~all(cellfun(@(given) (isnumeric(given) || islogical(given)) && ismatrix(given), varargin))
        error('specopt:invalid', 'the map ''%s'' takes numeric matrices', kind);
    end
    if strcmp(kind, 'matrix') && numel(varargin) == 2
        shape = varargin{2};
        if numel(shape) ~= 2 || ~isreal(shape) || any(mod(shape, 1) ~= 0)
            error('specopt:invalid', 'the shape of a map''s image is [rows, cols]');
        end
    end
    map = struct('kind', kind, 'parts', {varargin});
end
