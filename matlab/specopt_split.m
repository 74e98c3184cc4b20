function [U, s, V, info] = specopt_split(model, D, dimension)
    % SPECOPT_SPLIT  Split new frames by a fitted robust PCA.
    %   [U, S, V, INFO] = SPECOPT_SPLIT(MODEL, D) gives the outputs of specopt_robust_pca for
    %   the columns of D, each fitted alone. MODEL is that function's INFO, or INFO.bytes.
    %
    %   SPECOPT_SPLIT(MODEL, D, 1) takes the rows of D as the frames.
    %
    %   See also specopt_robust_pca.
    if nargin < 3
        dimension = 2;
    end
    if ~isequal(dimension, 1) && ~isequal(dimension, 2)
        error('specopt:invalid', 'dimension must be 1 or 2');
    end
    request.dimension = int64(dimension);
    request.data_shape = int64([size(D), 0]);
    request.data = to_doubles(as_real('D', D), false);
    answer = call_library('split', model_request(model, request), {});
    [U, s, V, info] = deal(answer.u, answer.s, answer.v, rmfield(answer, {'u', 's', 'v'}));
end
